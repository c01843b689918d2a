# shellcheck shell=bash
# Messages, the cache, the run's scratch directory and the unprivileged user.

set -euo pipefail
shopt -s nullglob inherit_errexit
umask 022

SATAM_ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
SATAM_CACHE=$(realpath -m "${SATAM_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/satam}")
SATAM_JOBS=${SATAM_JOBS:-$(nproc)}
export SATAM_ROOT SATAM_CACHE SATAM_JOBS

# libpq's variables could lead a client to one of the user's own clusters.
for variable in "${!PG@}"; do
	[[ $variable == PG_CONFIG ]] || unset "$variable"
done

# The command prefix that drops root, which PostgreSQL refuses to run as.
UNPRIVILEGED=(env)
if ((EUID == 0)); then
	UNPRIVILEGED=(setpriv --reuid=nobody --regid="$(id -g nobody)" --clear-groups env)
fi

exit_hooks=()
steps_passed=0
steps_failed=()

say() {
	printf '%s\n' "$*" >&2
}

die() {
	say "${0##*/}: $*"
	exit 1
}

# Prints the comment that opens the running script.
usage() {
	sed -n '2,/^[^#]/s/^# \{0,1\}//p' "$0"
}

bad_usage() {
	say "${0##*/}: $*"
	say "Try \"$0 --help\"."
	exit 2
}

# need_value "$@": the option in $1 must be followed by a value.
need_value() {
	(($# > 1)) || bad_usage "option $1 needs a value"
}

# Runs a command, and shows its output only if it fails.
quietly() {
	local output status=0
	output=$("$@" 2>&1 </dev/null) || status=$?
	((status == 0)) || say "$output"
	return "$status"
}

# Runs a function when the script ends, before those registered earlier.
at_exit() {
	exit_hooks=("$1" "${exit_hooks[@]}")
}

run_exit_hooks() {
	local hook
	trap '' INT TERM HUP PIPE
	for hook in "${exit_hooks[@]}"; do
		"$hook" || true
	done
}
trap run_exit_hooks EXIT

# Runs a command as the user who owns the clusters, in a directory that this user can enter.
unprivileged_in() {
	"${UNPRIVILEGED[@]}" -C "$1" HOME="$SATAM_WORK/home" TMPDIR="$SATAM_WORK/home" "${@:2}"
}

unprivileged() {
	unprivileged_in "$SATAM_WORK" "$@"
}

# Makes directories that only the owner of the clusters, and root, can enter.
make_private_dir() {
	mkdir -p "$@"
	chmod 700 "$@"
	((EUID != 0)) || chown -R nobody: "$@"
}

remove_work_dir() {
	rm -rf "$SATAM_WORK"
}

# Sets SATAM_WORK to a directory that lasts as long as the script.
make_work_dir() {
	local parent=${TMPDIR:-/tmp}

	# A socket's path has at most 107 bytes, make cannot take spaces, and root's TMPDIR may be closed.
	if [[ ! $parent =~ ^/[[:alnum:]/._-]{1,40}$ ]] || ! "${UNPRIVILEGED[@]}" test -x "$parent"; then
		parent=/tmp
	fi
	SATAM_WORK=$(realpath "$(mktemp -d "$parent/satam.XXXXXX")")
	export SATAM_WORK
	at_exit remove_work_dir
	chmod 755 "$SATAM_WORK"
	make_private_dir "$SATAM_WORK/home"
}

# cached NAME COMMAND...: fills $SATAM_CACHE/NAME, once, by running COMMAND in an empty directory.
cached() {
	local target=$SATAM_CACHE/$1
	[[ ! -d $target ]] || return 0
	mkdir -p "${target%/*}"
	(
		flock 9
		[[ ! -d $target ]] || exit 0
		rm -rf "$target.part"
		mkdir "$target.part"
		cd "$target.part"
		"${@:2}" || exit
		mv "$target.part" "$target"
	) 9>"$target.lock"
}

# step TITLE COMMAND...: one stage of a longer run, which goes on if it fails.  Ends with finish_steps.
step() {
	local start=$SECONDS status
	echo "== $1"

	# Within "if" or "||", errexit would be off in a function.
	set +e
	(
		set -e
		"${@:2}"
	)
	status=$?
	set -e
	if ((status == 0)); then
		steps_passed=$((steps_passed + 1))
		echo "== $1: ok, $((SECONDS - start)) s"
	else
		steps_failed+=("$1")
		echo "== $1: FAILED, $((SECONDS - start)) s"
	fi
}

finish_steps() {
	((${#steps_failed[@]} == 0)) || printf 'FAILED: %s\n' "${steps_failed[@]}"
	echo "${0##*/}: $steps_passed passed, ${#steps_failed[@]} failed"
	((${#steps_failed[@]} == 0))
}
