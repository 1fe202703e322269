/* Run on 4 ranks: that any partition gives one answer, and that one rank's trouble ends the solve on all. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "rank.h"

#define COUNT(array) ((int)(sizeof(array) / sizeof *(array)))

static const struct problem PROBLEMS[] = {
    {"ball", BALL, -2, 0.3, 1, 0, TRS_BOUNDARY},
    {"interior", BALL, 1, 0.3, 10, 0, TRS_INTERIOR},
    {"hard ball", BALL, -2, 0, 3, 0, TRS_HARD_CASE},
    {"hard ball in few vectors", BALL, -2, 0, 3, FEW_VECTORS, TRS_HARD_CASE},
    {"sphere", SPHERE, 1, 0.3, 3, 0, TRS_BOUNDARY},
    {"hard sphere", SPHERE, 1, 0, 3, 0, TRS_HARD_CASE},
    {"hard ball with M^-1", BALL, -2, 0, 3, NORM_INVERSE, TRS_HARD_CASE},
    {"hard ball with M alone", BALL, -2, 0, 3, NORM, TRS_HARD_CASE},
    {"preconditioner and start", BALL, -2, 0.3, 1, PRECONDITIONER | START, TRS_BOUNDARY},
    {"general", GENERAL, -2, 0.3, 0.5, 0, TRS_BOUNDARY},
    {"hard general", GENERAL, -2, 0, 4, 0, TRS_HARD_CASE},
    {"half-space, on the hyperplane", HALFSPACE, -2, 0.3, 0.6, 0, -1},
    {"half-space, at the local minimiser", HALFSPACE, -2, 0.3, 3, 0, TRS_LOCAL},
    {"half-space, hard", HALFSPACE, -2, 0, 3, 0, TRS_HARD_CASE},
    {"equalities", WITH_EQUALITIES, -2, 0.3, 1, 0, -1},
    {"local", LOCAL, -2, 0.3, 3, 0, TRS_LOCAL},
};

static struct layout layouts[] = {
    {"1 rank", MPI_COMM_NULL, {0, SIZE}},
    {"2 ranks", MPI_COMM_NULL, {0, 101, SIZE}},
    {"4 ranks", MPI_COMM_NULL, {0, SIZE / 4, SIZE / 2, SIZE - 1, SIZE}},
    {"4 ranks, 2 of which own nothing", MPI_COMM_NULL, {0, 0, 130, 130, SIZE}},
};
static const struct layout *const ALONE = &layouts[0], *const PAIR = &layouts[1], *const SPARSE = &layouts[3];

static int failures;

#define CHECK(condition) check(condition, #condition, layout, run, &report)
static void check(bool holds, const char *condition, const struct layout *layout, const struct run *run,
                  const struct report *report) {
  if (holds) return;
  failures++;
  fprintf(stderr, "%s by %s%s on %s, fault %d at product %lld of rank %d: %s, but not %s\n", run->problem->name,
          run->method, run->reverse ? " in reverse" : "", layout->name, (int)run->fault, (long long)run->fault_at,
          run->culprit, trs_status_name(report->result.status), condition);
}

static bool takes(const char *method, const struct problem *problem) {
  if (strcmp(method, "parametric") == 0) return problem->constraint != GENERAL;
  return strcmp(method, "lanczos") != 0 || (problem->constraint != GENERAL && problem->extras != NORM);
}

static struct report solve_and_check(const struct layout *layout, const struct run *run) {
  const struct report report = solve_on(layout, run);
  const struct problem *problem = run->problem;
  CHECK(report.result.status == TRS_OK);
  if (report.result.status != TRS_OK) return report;
  CHECK(report.result.certified || problem->constraint == LOCAL);
  CHECK(report.result.kind == problem->kind || problem->kind < 0);
  CHECK((report.result.halfspace_multiplier > 0) == (problem->constraint == HALFSPACE && problem->kind < 0));
  CHECK(report.result.factorizations == 0);
  CHECK(fabs(report.result.objective / report.objective - 1) <= 1e-11);
  CHECK(report.residual <= 10 * TOLERANCE);
  CHECK(report.infeasibility <= 1e-12 && report.slackness <= 1e-11);
  /* Linear constraints and the local minimiser leave room for one direction of negative curvature. */
  CHECK(report.lowest_curvature >= -1e-8 || problem->constraint > GENERAL);
  return report;
}

static void partitions_agree(struct run *run) {
  run->reverse = false;
  const double expected = solve_and_check(ALONE, run).objective;
  for (const struct layout *layout = PAIR; layout < layouts + COUNT(layouts); layout++) {
    struct report report = solve_and_check(layout, run);
    CHECK(fabs(report.objective / expected - 1) <= 1e-10);
    if (layout != SPARSE) continue;
    const double by_callback = report.objective;
    run->reverse = true;
    report = solve_and_check(layout, run);
    CHECK(report.objective == by_callback);
  }
}

static void a_lanczos_step_takes_two_sums(void) {
  /* The start, the finish and the growth of the workspace take a few, however long the run. */
  const int64_t overhead = 12;
  const struct problem with_norm = {"ball with M^-1", BALL, -2, 0.3, 1, NORM_INVERSE, TRS_BOUNDARY};
  const struct problem *problems[] = {&PROBLEMS[0], &with_norm};
  const struct layout *layout = PAIR;
  for (int i = 0; i < COUNT(problems); i++)
    for (int passes = 1; passes <= 2; passes++) { /* the second is the certificate's */
      const struct run *run =
          &(struct run){.problem = problems[i], .method = "lanczos", .certify = passes == 1 ? "never" : "auto"};
      const struct report report = solve_on(layout, run);
      CHECK(report.result.status == TRS_OK && report.result.iterations > overhead);
      CHECK(report.sums <= 2 * report.result.products + passes * overhead);
    }
}

static void ends_on_all(const struct layout *layout, const struct run *run) {
  const struct report report = solve_on(layout, run);
  const trs_result *result = &report.result;
  if (run->fault == TIME_LIMIT || run->fault == MONITOR_STOP) {
    const bool is_time = run->fault == TIME_LIMIT;
    CHECK(result->interruption == (is_time ? TRS_INTERRUPTION_TIME : TRS_INTERRUPTION_MONITOR));
    if (result->status == TRS_UNDECIDED) {
      CHECK(run->problem->constraint >= GENERAL && report.is_untouched);
    } else {
      CHECK(result->status == (is_time ? TRS_LIMIT : TRS_STOPPED));
      CHECK(report.infeasibility <= 1e-12);
    }
  } else {
    CHECK(result->status == (run->fault == FAILED_PRODUCT ? TRS_ERROR_CALLBACK : TRS_ERROR_NOT_FINITE));
    CHECK(result->callback_code == (run->fault == FAILED_PRODUCT ? FAILURE_CODE : 0));
    CHECK(report.is_untouched);
  }
}

/* Faults strike early, in the middle and in the last product, and alternately in reverse. */
static void faults_end_on_all(struct run *run) {
  static int turn;
  const int64_t products = solve_on(ALONE, run).products;
  for (run->fault = FAILED_PRODUCT; run->fault <= MONITOR_STOP; run->fault++) {
    const bool is_in_product = run->fault == FAILED_PRODUCT || run->fault == NAN_IN_PRODUCT;
    const bool needs_entries = run->fault == NAN_IN_PRODUCT || run->fault == NAN_IN_GRADIENT;
    run->fault_at = 1;
    run->reverse = turn++ % 2;
    run->culprit = needs_entries ? 3 : 2;
    ends_on_all(SPARSE, run);
    run->reverse = !run->reverse;
    run->culprit = turn / 2 % 2;
    run->fault_at = products / 3;
    ends_on_all(PAIR, run);
    if (is_in_product) {
      struct run unharmed = *run;
      unharmed.fault = NO_FAULT;
      run->fault_at = solve_on(PAIR, &unharmed).products;
      ends_on_all(PAIR, run);
    }
  }
}

/* The tolerances lie on both sides of every lowest eigenvalue that is negative, with equalities too. */
static void curvature_is_checked(struct run checking) {
  static const double tolerances[] = {1.5, 2.2};
  const struct problem *problem = checking.problem;
  const struct run *run = &checking;
  for (int k = 0; k < COUNT(tolerances); k++)
    for (const struct layout *layout = ALONE; layout < layouts + COUNT(layouts); layout++) {
      const double tolerance = checking.curvature_tolerance = tolerances[k];
      checking.reverse = (layout - layouts + k) % 2;
      const struct report report = solve_on(layout, run);
      if (problem->lowest < -tolerance) {
        CHECK(report.result.status == TRS_NEGATIVE_CURVATURE && report.curvature < -tolerance);
        CHECK(fabs(report.result.objective - report.curvature) <= 1e-11);
        CHECK(fabs(report.square - 1) <= 1e-11 && report.slope <= 1e-14 && report.violation <= 1e-11);
      } else {
        CHECK(report.result.status == TRS_OK && report.square == 0 && report.result.lower_bound >= -tolerance - 1e-10);
        CHECK(report.result.lower_bound <= problem->lowest + 1e-10 || problem->constraint == WITH_EQUALITIES);
      }
    }
  checking.culprit = 1;
  checking.fault_at = 2;
  for (checking.fault = FAILED_PRODUCT; checking.fault <= NAN_IN_GRADIENT; checking.fault++) ends_on_all(PAIR, run);
  checking.fault = TIME_LIMIT;
  const struct layout *layout = SPARSE;
  const struct report report = solve_on(layout, run);
  CHECK(report.result.status == TRS_UNDECIDED && report.result.interruption == TRS_INTERRUPTION_TIME);
  CHECK(report.is_untouched);
}

int main(int argc, char **argv) {
  const char *methods[] = {"auto", "lanczos", "bordered", "parametric"};
  int rank, ranks;
  MPI_Init(&argc, &argv);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);
  if (ranks != 4) {
    fprintf(stderr, "run this on 4 ranks\n");
    MPI_Abort(MPI_COMM_WORLD, EXIT_FAILURE);
  }
  layouts[0].communicator = MPI_COMM_SELF;
  MPI_Comm_split(MPI_COMM_WORLD, rank / 2, rank, &layouts[1].communicator);
  layouts[2].communicator = layouts[3].communicator = MPI_COMM_WORLD;

  a_lanczos_step_takes_two_sums();
  for (const struct problem *problem = PROBLEMS; problem < PROBLEMS + COUNT(PROBLEMS); problem++)
    for (int method = 0; method < COUNT(methods); method++) {
      /* An argument picks the problems whose names contain it. */
      if (!takes(methods[method], problem) || (argc > 1 && !strstr(problem->name, argv[1]))) continue;
      struct run run = {.problem = problem, .method = methods[method], .certify = "auto"};
      if (problem->constraint != GENERAL) curvature_is_checked(run);
      if (problem->constraint <= SPHERE) {
        struct run sequence = run;
        sequence.earlier_objectives = 3;
        partitions_agree(&sequence);
      }
      partitions_agree(&run);
      faults_end_on_all(&run);
    }
  MPI_Comm_free(&layouts[1].communicator);
  MPI_Finalize();
  return failures ? EXIT_FAILURE : EXIT_SUCCESS;
}
