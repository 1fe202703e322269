// The result of a session's solve, as the struct info.
#ifndef TRS_MEX_INFO_H
#define TRS_MEX_INFO_H

#include "solve.h"

// Writes TRS_NO_LOCAL_MINIMIZER as "no_local_minimizer", and returns the word.
const char *status_word(char word[NAME_SIZE], trs_status status);

mxArray *make_info(const struct session *session, enum question question);

#endif
