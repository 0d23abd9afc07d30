# Usage: swap_compiler.sh WANTED_COMPILER USUAL_COMPILER ARGUMENTS
wanted=$1
shift 2
exec "$wanted" "$@"
