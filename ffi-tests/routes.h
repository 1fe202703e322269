// Every way through the library, for the tests of what it asks of the host's process.

#ifndef ROUTES_H
#define ROUTES_H

#include "problem.h"

typedef struct Route {
  // Calls the library, and returns the status. It allocates nothing itself.
  trs_status (*follow)(const struct Route *route);
  Problem *problem;
  // Prepared for the problem, if the route takes a solver at all.
  trs_solver *solver;
  int64_t threads;
  // Whatever else `follow` needs.
  const void *data;
} Route;

// Prepares and describes each route in turn. Without a fault, each one ends with TRS_OK.
void on_every_route(void (*test)(const Route *route));

// Checks that they do.
void follow_every_route(void);

#endif
