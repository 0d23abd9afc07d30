! The system of solve_chain.cpp from Fortran, with indices from 1 and a label for each row.
program solve_chain
  use, intrinsic :: iso_c_binding
  use mpi
  use tricycle
  implicit none
  integer(c_int64_t), parameter :: stages_each = 200, local_rows = 3*stages_each
  integer(c_int64_t) :: rows(5*stages_each), columns(5*stages_each), entries = 0, state, negative, k
  real(c_double) :: values(5*stages_each), b(local_rows) = 0, x(local_rows)
  integer(c_int) :: stages(local_rows)
  integer :: rank, ranks, ierror
  type(c_ptr) :: solver

  call MPI_Init(ierror)
  call MPI_Comm_rank(MPI_COMM_WORLD, rank, ierror)
  call MPI_Comm_size(MPI_COMM_WORLD, ranks, ierror)
  do k = 1, stages_each
    stages(3*k - 2:3*k) = int(rank*stages_each + k, c_int)
    state = rank*local_rows + 3*k - 2
    call add(state, state, 1d0)
    call add(state + 1, state + 1, 1d0)
    call add(state + 2, state, 1d0)
    call add(state + 2, state + 1, -1d0)
    if (state > 1) call add(state + 2, state - 3, -1d0)
  end do
  if (rank == 0) b(3) = 1

  call check(tricycle_create(MPI_COMM_WORLD, solver))
  call check(tricycle_set_option(solver, 'method', 'tcr'))
  call check(tricycle_analyse(solver, local_rows, entries, rows, columns, values, stages, 1, 1))
  call check(tricycle_factor(solver, values))
  call check(tricycle_inertia(solver, negative=negative))
  call check(tricycle_solve(solver, 1, b, x))
  if (rank == 0) print '(i0, a, f9.6)', negative, ' negative eigenvalues; u = ', x(2)
  call tricycle_destroy(solver)
  call MPI_Finalize(ierror)
  if (negative /= ranks*stages_each) error stop 1

contains

  subroutine add(row, column, entry)
    integer(c_int64_t), intent(in) :: row, column
    real(c_double), intent(in) :: entry
    entries = entries + 1
    rows(entries) = row
    columns(entries) = column
    values(entries) = entry
  end subroutine

  subroutine check(status)
    integer(c_int), intent(in) :: status
    if (status /= TRICYCLE_SUCCESS) error stop tricycle_message(solver)
  end subroutine

end program
