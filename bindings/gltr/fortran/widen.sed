# Turns a Fortran module here into its form for 64-bit integers.
s/\([A-Z]_double\)/\1_64/g
s/= kind(0)/= c_int64_t/
