// Everything needed to solve block-tridiagonal linear systems.
#pragma once

#include "tricycle/blocks.hpp"
#include "tricycle/environment.hpp"
#include "tricycle/error.hpp"
#include "tricycle/matrix.hpp"
#include "tricycle/options.hpp"
#include "tricycle/report.hpp"
#include "tricycle/solver.hpp"
#include "tricycle/structure.hpp"
#include "tricycle/triplets.hpp"
