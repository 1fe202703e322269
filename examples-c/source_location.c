/* Locating a source from noisy ranges to known sensors.
 *
 * The least-squares fit of the squared ranges, the sum of (|p - a_i|^2 - r_i^2)^2, is a quartic in
 * the position p that can have several local minima. With s = |p|^2 as a third unknown each term
 * is linear, s - 2 a_i'p + |a_i|^2 - r_i^2, and the fit becomes a quadratic in (p, s) under one
 * quadratic equality, |p|^2 - s = 0, whose matrix is singular.
 */
#include <math.h>
#include <stdio.h>
#include <trs.h>

enum { SENSORS = 5, UNKNOWNS = 3 };

/* The sensors lie almost on a line, so the source's mirror image fits well too. */
static const double sensors[SENSORS][2] = {{0, 0}, {120, 14}, {260, -9}, {390, 21}, {500, -12}};
static const double source[2] = {310, 140};
static const double noise[SENSORS] = {0.8, -1.1, 0.4, 0.9, -0.6};

static double range(int i) { return hypot(source[0] - sensors[i][0], source[1] - sensors[i][1]) + noise[i]; }

static double misfit(double east, double north) {
  double sum = 0;
  for (int i = 0; i < SENSORS; i++) {
    sum += pow(pow(east - sensors[i][0], 2) + pow(north - sensors[i][1], 2) - pow(range(i), 2), 2);
  }
  return sum;
}

/* The normal equations of the linear terms: H = A'A and g = A'c. */
static void form_objective(double h[UNKNOWNS * UNKNOWNS], double g[UNKNOWNS]) {
  for (int i = 0; i < SENSORS; i++) {
    const double row[UNKNOWNS] = {-2 * sensors[i][0], -2 * sensors[i][1], 1};
    const double constant = pow(sensors[i][0], 2) + pow(sensors[i][1], 2) - pow(range(i), 2);
    for (int j = 0; j < UNKNOWNS; j++) {
      g[j] += row[j] * constant;
      for (int k = 0; k < UNKNOWNS; k++) h[j * UNKNOWNS + k] += row[j] * row[k];
    }
  }
}

/* Whether any point of a one-metre grid fits better. */
static int is_beaten(const double *position) {
  const double found = misfit(position[0], position[1]);
  for (int east = -100; east <= 600; east++) {
    for (int north = -300; north <= 300; north++) {
      if (misfit(east, north) < found) return 1;
    }
  }
  return 0;
}

int main(void) {
  double h[UNKNOWNS * UNKNOWNS] = {0}, g[UNKNOWNS] = {0}, x[UNKNOWNS];
  const double curvature[UNKNOWNS] = {2, 2, 0}, b[UNKNOWNS] = {0, 0, -1};
  trs_operator *hessian = NULL, *constraint = NULL;
  trs_solver *solver = NULL;
  form_objective(h, g);

  trs_status status = trs_operator_dense(UNKNOWNS, h, UNKNOWNS, 0, &hessian);
  if (status == TRS_OK) status = trs_operator_diagonal(UNKNOWNS, curvature, &constraint);
  if (status == TRS_OK) status = trs_solver_new(UNKNOWNS, &solver);
  if (status == TRS_OK) status = trs_set_objective(solver, hessian, g);
  if (status == TRS_OK) status = trs_set_general(solver, constraint, b, 0, 0);
  if (status == TRS_OK) status = trs_solve(solver, x);
  trs_solver_free(solver);
  trs_operator_free(constraint);
  trs_operator_free(hessian);
  if (status != TRS_OK) {
    fprintf(stderr, "%s: %s\n", trs_status_name(status), trs_last_error());
    return 1;
  }

  const double error = hypot(x[0] - source[0], x[1] - source[1]);
  printf("the source is at (%.2f, %.2f), %.2f m from the truth\n", x[0], x[1], error);
  return error > 3 || is_beaten(x);
}
