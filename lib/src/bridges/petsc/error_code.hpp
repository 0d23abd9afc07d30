#pragma once

#include <petscsys.h>

namespace tricycle::detail {

/// PETSC_SUCCESS, which PETSc has only from 3.19. A plain 0 does not convert to its strict error
/// codes.
inline constexpr PetscErrorCode kPetscSuccess{};

}  // namespace tricycle::detail
