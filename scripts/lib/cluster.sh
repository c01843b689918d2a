# shellcheck shell=bash
# Throw-away clusters.  They open no TCP port, and their socket is in a private directory.

# Environment variables and settings for every cluster started, each as NAME=VALUE.
SERVER_ENV=()
SERVER_SETTINGS=(fsync=off jit=off)

# start_cluster NAME [SETTING=VALUE...]: starts a new cluster, and points libpq's variables at it.
start_cluster() {
	local home=$SATAM_WORK/clusters/$1 bin=${PG_CONFIG%/*} setting
	make_private_dir "$home"
	export PGHOST=$home PGPORT=5432 PGUSER=postgres PGDATABASE=postgres PGDATA=$home/data

	quietly unprivileged LC_ALL=C "$bin/initdb" --no-sync --encoding=UTF8 --no-locale --auth=trust \
		--username=postgres
	for setting in listen_addresses= "unix_socket_directories=$home" "${SERVER_SETTINGS[@]}" "${@:2}"; do
		printf "%s = '%s'\n" "${setting%%=*}" "${setting#*=}"
	done >>"$PGDATA/postgresql.conf"

	if ! quietly unprivileged LC_ALL=C "${SERVER_ENV[@]}" "$bin/pg_ctl" --log="$home/log" start; then
		cat "$home/log" >&2
		die "the server did not start"
	fi
}

# Stops every cluster below the scratch directory, including those that an interrupted test left.
stop_clusters() {
	local pid_file servers
	mapfile -t servers < <(find "$SATAM_WORK" -path '*/server.*/bin/pg_ctl')
	find "$SATAM_WORK" -name postmaster.pid | while read -r pid_file; do
		unprivileged "${servers[0]}" -D "${pid_file%/*}" -m immediate stop >/dev/null 2>&1 || true
	done
}
