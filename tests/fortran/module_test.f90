! The matrix [1 2; 3 4] has the determinant -2 and the inverse [-2 1; 1.5 -0.5].
program module_test
  use, intrinsic :: iso_c_binding
  use mpi
  use tricycle
  implicit none
  integer(c_int64_t), parameter :: order = 2, entries = 4, rows(4) = [1, 1, 2, 2], columns(4) = [1, 2, 1, 2]
  real(c_double), parameter :: values(4) = [1, 2, 3, 4]
  real(c_double) :: x(2), inverse(4), log_abs, condition
  integer(c_int) :: sign
  integer :: ierror
  type(c_ptr) :: solver

  call MPI_Init(ierror)
  call check(tricycle_create(MPI_COMM_SELF, solver))
  call check(tricycle_analyse(solver, order, entries, rows, columns, values, symmetric=0, base=1))
  call check(tricycle_factor(solver, values))

  call check(tricycle_solve_transposed(solver, 1, [7d0, 10d0], x))
  if (.not. all(abs(x - [1, 2]) < 1d-13)) error stop 'the transposed solve is wrong'
  call check(tricycle_determinant(solver, sign, log_abs))
  if (sign /= -1 .or. .not. abs(log_abs - log(2d0)) < 1d-13) error stop 'the determinant is wrong'
  call check(tricycle_condition(solver, as_given=condition))
  if (.not. abs(condition - 21) < 1d-12) error stop 'the condition number is wrong'
  call check(tricycle_inverse_entries(solver, entries, rows, columns, inverse))
  if (.not. all(abs(inverse - [-2d0, 1d0, 1.5d0, -0.5d0]) < 1d-13)) error stop 'the inverse is wrong'

  ! The same matrix as two stages of one row.
  call check(tricycle_analyse_blocks(solver, 2, [1, 1], [1d0, 4d0], [3d0], [2d0], symmetric=0))
  call check(tricycle_factor_blocks(solver, [1d0, 4d0], [3d0], [2d0]))
  call check(tricycle_solve(solver, 1, [5d0, 11d0], x))
  if (.not. all(abs(x - [1, 2]) < 1d-13)) error stop 'the solve with blocks is wrong'

  call tricycle_destroy(solver)
  call MPI_Finalize(ierror)

contains

  subroutine check(status)
    integer(c_int), intent(in) :: status
    if (status /= TRICYCLE_SUCCESS) error stop tricycle_message(solver)
  end subroutine

end program
