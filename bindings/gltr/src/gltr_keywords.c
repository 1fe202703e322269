/* GLTR's keywords. They are apart from gltr.c so that the parser can be fuzzed without the rest. */
#include "galahad_gltr.h"
#include "specfile.h"

#define CONTROL(name) offsetof(struct gltr_control_type, name)

static const struct keyword keywords[] = {
    {"maximum-number-of-Lanczos-iterations", CONTROL(Lanczos_itmax), INTEGER_VALUE},
    {"small-f-stop", CONTROL(f_min), REAL_VALUE},
    {"two-norm-trust-region", CONTROL(unitm), LOGICAL_VALUE},
    {"stop-as-soon-as-boundary-encountered", CONTROL(steihaug_toint), LOGICAL_VALUE},
    {"solution-is-likely-on-boundary", CONTROL(boundary), LOGICAL_VALUE},
    {"equality-problem", CONTROL(equality_problem), LOGICAL_VALUE},
    {"stop-exactly-as-gltr", CONTROL(ritz_printout_device), STRICT_VALUE},
    QUADRATIC_KEYWORDS(struct gltr_control_type),
    COMMON_KEYWORDS(struct gltr_control_type),
};

const struct vocabulary trs_gltr_vocabulary = VOCABULARY("GLTR", keywords);
