// The cube root as an imported function of AMPL. Models of heat exchangers in IDAES and WaterTAP
// call it for the mean difference of temperatures.
#include <math.h>

#include "funcadd.h"

static real cube_root(arglist* list) {
  const real x = list->ra[0];
  const real root = cbrt(x);
  const real slope = 1 / (3 * root * root);
  if (list->derivs) list->derivs[0] = slope;
  if (list->hes) list->hes[0] = -2 * slope / (3 * x);
  return root;
}

void funcadd(AmplExports* ae) {
  addfunc("cbrt", cube_root, FUNCADD_REAL_VALUED, 1, NULL);
}
