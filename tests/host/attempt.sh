#!/bin/sh
# Reads lines of an operation and a path, tries each, and prints whether the host allowed it.
attempt() {
	case $1 in
	read) cat "$2" ;;
	append) tee -a "$2" ;;
	create) touch "$2/new.$$" ;;
	esac
}

while read -r operation path; do
	if attempt "$operation" "${LATTICEGATE_ROOT:-}$path" </dev/null >/dev/null 2>&1; then
		echo allowed
	else
		echo denied
	fi
done
