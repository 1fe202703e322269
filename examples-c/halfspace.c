/* A ball cut by a half-space, where the optimum is the ball's local, non-global minimiser. */

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "trs.h"

static void require(trs_status status) {
    if (status != TRS_OK) {
        fprintf(stderr, "%s: %s\n", trs_status_name(status), trs_last_error());
        exit(EXIT_FAILURE);
    }
}

static void show(const char *name, const trs_solver *solver, const double *x) {
    const trs_result *result = trs_get_result(solver);
    printf("%-16s x = (%7.4f, %7.4f), objective %7.4f, multiplier %6.4f\n", name, x[0], x[1], result->objective,
           result->multiplier);
}

int main(void) {
    const double diagonal[] = {-4.0, 1.0}, g[] = {1.0, 0.5}, normal[] = {-1.0, 0.0};
    double global[2], local[2], cut[2];
    trs_operator *h;
    trs_solver *solver;

    require(trs_operator_diagonal(2, diagonal, &h));
    require(trs_solver_new(2, &solver));
    require(trs_set_objective(solver, h, g));
    require(trs_set_ball(solver, 1.0));

    require(trs_solve(solver, global));
    show("global minimiser", solver, global);
    require(trs_solve_local(solver, local));
    show("local minimiser", solver, local);

    /* x[0] >= -0.25 cuts off the global minimiser, and no point on the cut is as low as the local one. */
    require(trs_set_halfspace(solver, normal, 0.25));
    require(trs_solve(solver, cut));
    show("with the cut", solver, cut);

    const trs_result *result = trs_get_result(solver);
    int right = result->certified && result->kind == TRS_LOCAL && global[0] < -0.25 &&
                fabs(cut[0] - local[0]) + fabs(cut[1] - local[1]) < 1e-7;

    trs_solver_free(solver);
    trs_operator_free(h);
    return right ? EXIT_SUCCESS : EXIT_FAILURE;
}
