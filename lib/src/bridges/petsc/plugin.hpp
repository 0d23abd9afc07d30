#pragma once

#include <petscmat.h>

namespace tricycle::detail {

inline constexpr const char* kSolverType = "tricycle";

/// Collective. Makes the Mat that will hold the factors; MatGetFactor calls this.
PetscErrorCode get_factor(Mat matrix, MatFactorType type, Mat* result);

}  // namespace tricycle::detail
