# shellcheck shell=bash
# The one file that scripts source.  It makes a scratch directory, which goes when the script ends,
# along with any cluster started in it.  scripts/with-server is the shortest example of its use.

source "$(dirname "${BASH_SOURCE[0]}")/common.sh"
source "$SATAM_ROOT/scripts/lib/packages.sh"
source "$SATAM_ROOT/scripts/lib/server.sh"
source "$SATAM_ROOT/scripts/lib/build.sh"
source "$SATAM_ROOT/scripts/lib/cluster.sh"

make_work_dir
at_exit stop_clusters
