// A solver as MATLAB sees it. It lasts for one call, or until the last copy of its token is cleared.
#ifndef TRS_MEX_SESSION_H
#define TRS_MEX_SESSION_H

#include "arrays.h"

// What the user can give as a function handle. The matrices have the numbers of their roles in the library.
enum slot {
  HESSIAN = TRS_ROLE_HESSIAN,
  NORM = TRS_ROLE_NORM,
  NORM_INVERSE = TRS_ROLE_NORM_INVERSE,
  CONSTRAINT = TRS_ROLE_CONSTRAINT,
  PRECONDITIONER = TRS_ROLE_PRECONDITIONER,
  MATRIX = TRS_ROLE_MATRIX,
  TRANSPOSE = TRS_ROLE_TRANSPOSE,
  MONITOR,
  LOG,
  SLOT_COUNT
};

// How the user's call spells what is in a slot.
const char *slot_name(enum slot slot);

// The contents of a slot. Any pointer may be NULL, and the arrays are persistent.
struct input {
  trs_operator *op;
  mxArray *handle;
  // The matrix behind op, if a later call may compare another with it, and how it was read.
  mxArray *matrix;
  uint32_t flags;
};

struct solve;

struct session {
  trs_solver *solver;
  // m is the number of rows of A, in least squares.
  size_t m, n, equality_count;
  struct input inputs[SLOT_COUNT];
  // A call reads each new input into this array, and exchanges the two once the library has accepted it. Whatever is
  // here when the call ends, refused or replaced, is freed.
  struct input spare[SLOT_COUNT];
  uint32_t flags;
  double radius;
  bool has_radius, is_sphere, is_local, prints_log;
  // Whether the first two arguments of a call are A and b.
  bool is_least_squares;
  // Whether options have put something in the ball's place.
  bool has_other_constraint;
  // Whether later calls may follow, so that it pays to remember matrices.
  bool will_be_kept;

  // The solve of the current call, if it has begun.
  struct solve *solve;
  bool is_in_call;
  // The id in its token, or 0 if it has none.
  double id;
  struct session *next_kept;
};

// A session for the current call, which lets go of it at its end.
struct session *open_new_session(size_t n, bool will_be_kept);
struct session *open_kept_session(const mxArray *token);

// A token whose last copy, when MATLAB clears it, releases the session.
mxArray *keep_session(struct session *session);
void release_session(double id);

// Frees the kept solvers, and so joins their threads. They lock the mex file, so it is unloaded with them only at exit.
void stop_kept_sessions(void);

#endif
