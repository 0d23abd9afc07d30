/* Imported functions for the tests, written as a library for AMPL would write them. */
#include <string.h>

#include "funcadd.h"

/* a^2 b, times 3 if the string between them is "triple". It is undefined for b < 0. */
static real scaled_product(arglist* list) {
  AmplExports* ae = list->AE;
  const real a = list->ra[list->at[0]];
  const real b = list->ra[list->at[2]];
  const real scale = strcmp(list->sa[-1 - list->at[1]], "triple") == 0 ? 3 : 1;
  if (b < 0) {
    list->Errmsg = strcpy(TempMem(list->TMI, 32), "b is negative");
    return 0;
  }
  if (list->derivs != NULL) {
    list->derivs[0] = scale * 2 * a * b;
    list->derivs[1] = scale * a * a;
  }
  if (list->hes != NULL) {
    list->hes[0] = scale * 2 * b;
    list->hes[1] = scale * 2 * a;
    list->hes[2] = 0;
  }
  return scale * a * a * b;
}

void funcadd(AmplExports* ae) {
  addfunc("scaled_product", scaled_product, FUNCADD_STRING_ARGS, 3, NULL);
}
