/* libhsl.so, the name that IPOPT 3.13 always opens, and 3.14 by default. It holds nothing, and only
 * loads libtricycle_ipopt.so, where IPOPT then finds the routines. A link to that library would do
 * as well, except in a wheel: the loader would look beside the link for what the wheel carries. */
typedef int tricycle_nothing;
