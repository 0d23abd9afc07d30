! The functions of tricycle.h, which documents them. Compile this file with your program.
module tricycle
  use, intrinsic :: iso_c_binding
  implicit none
  private
  public :: tricycle_create, tricycle_destroy, tricycle_set_option, tricycle_analyse, &
            tricycle_factor, tricycle_solve, tricycle_inertia, tricycle_null_pivots, tricycle_message, &
            tricycle_solve_transposed, tricycle_determinant, tricycle_condition, tricycle_inverse_entries, &
            tricycle_analyse_blocks, tricycle_factor_blocks

  integer(c_int), parameter, public :: TRICYCLE_SUCCESS = 0, TRICYCLE_NOT_SOLVED = 1, &
                                       TRICYCLE_BAD_INPUT = 2, TRICYCLE_FAILURE = 3

  interface
    integer(c_int) function tricycle_create(comm, solver) bind(c, name='tricycle_create_fortran')
      import
      integer(c_int), value :: comm
      type(c_ptr), intent(out) :: solver
    end function

    subroutine tricycle_destroy(solver) bind(c)
      import
      type(c_ptr), value :: solver
    end subroutine

    integer(c_int) function tricycle_analyse(solver, local_rows, entries, rows, columns, values, &
                                             stages, symmetric, base) bind(c)
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), value :: local_rows, entries
      integer(c_int64_t), intent(in) :: rows(*), columns(*)
      real(c_double), intent(in) :: values(*)
      integer(c_int), intent(in), optional :: stages(*)
      integer(c_int), value :: symmetric, base
    end function

    integer(c_int) function tricycle_factor(solver, values) bind(c)
      import
      type(c_ptr), value :: solver
      real(c_double), intent(in) :: values(*)
    end function

    integer(c_int) function tricycle_analyse_blocks(solver, stages, sizes, diagonal, lower, upper, &
                                                    symmetric) bind(c)
      import
      type(c_ptr), value :: solver
      integer(c_int), value :: stages, symmetric
      integer(c_int), intent(in) :: sizes(*)
      real(c_double), intent(in) :: diagonal(*), lower(*)
      real(c_double), intent(in), optional :: upper(*)
    end function

    integer(c_int) function tricycle_factor_blocks(solver, diagonal, lower, upper) bind(c)
      import
      type(c_ptr), value :: solver
      real(c_double), intent(in) :: diagonal(*), lower(*)
      real(c_double), intent(in), optional :: upper(*)
    end function

    integer(c_int) function tricycle_solve(solver, columns, b, x, backward_error) bind(c)
      import
      type(c_ptr), value :: solver
      integer(c_int), value :: columns
      real(c_double), intent(in) :: b(*)
      real(c_double), intent(out) :: x(*)
      real(c_double), intent(out), optional :: backward_error
    end function

    integer(c_int) function tricycle_solve_transposed(solver, columns, b, x, backward_error) bind(c)
      import
      type(c_ptr), value :: solver
      integer(c_int), value :: columns
      real(c_double), intent(in) :: b(*)
      real(c_double), intent(out) :: x(*)
      real(c_double), intent(out), optional :: backward_error
    end function

    integer(c_int) function tricycle_determinant(solver, sign, log_abs) bind(c)
      import
      type(c_ptr), value :: solver
      integer(c_int), intent(out), optional :: sign
      real(c_double), intent(out), optional :: log_abs
    end function

    integer(c_int) function tricycle_condition(solver, as_given, equilibrated) bind(c)
      import
      type(c_ptr), value :: solver
      real(c_double), intent(out), optional :: as_given, equilibrated
    end function

    integer(c_int) function tricycle_inverse_entries(solver, entries, rows, columns, values) bind(c)
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), value :: entries
      integer(c_int64_t), intent(in) :: rows(*), columns(*)
      real(c_double), intent(out) :: values(*)
    end function

    integer(c_int) function tricycle_inertia(solver, positive, negative, zero, exact) bind(c)
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), intent(out), optional :: positive, negative, zero
      integer(c_int), intent(out), optional :: exact
    end function

    integer(c_int) function tricycle_null_pivots(solver, capacity, rows, total) bind(c)
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), value :: capacity
      integer(c_int64_t), intent(out) :: rows(*), total
    end function

    integer(c_int) function c_set_option(solver, name, text) bind(c, name='tricycle_set_option')
      import
      type(c_ptr), value :: solver
      character(kind=c_char), intent(in) :: name(*), text(*)
    end function

    type(c_ptr) function c_message(solver) bind(c, name='tricycle_message')
      import
      type(c_ptr), value :: solver
    end function

    integer(c_size_t) function c_length(text) bind(c, name='strlen')
      import
      type(c_ptr), value :: text
    end function
  end interface

contains

  integer(c_int) function tricycle_set_option(solver, name, text)
    type(c_ptr), intent(in) :: solver
    character(*), intent(in) :: name, text
    tricycle_set_option = c_set_option(solver, trim(name)//c_null_char, trim(text)//c_null_char)
  end function

  function tricycle_message(solver) result(message)
    type(c_ptr), intent(in) :: solver
    character(:), allocatable :: message
    character(kind=c_char), pointer :: letters(:)
    call c_f_pointer(c_message(solver), letters, [c_length(c_message(solver))])
    allocate (character(size(letters)) :: message)
    message = transfer(letters, message)
  end function

end module
