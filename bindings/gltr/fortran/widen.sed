# Turns a Fortran module here into its form for 64-bit integers. Keep to plain s commands: CMake interprets them too.
s/\([A-Z]_double\)/\1_64/g
s/= kind(0)/= c_int64_t/
