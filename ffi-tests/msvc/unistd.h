// The part of this POSIX header that the tests of the replacement for GLTR use. MSVC has the functions elsewhere.

#ifndef UNISTD_H
#define UNISTD_H

#include <io.h>

#ifndef STDOUT_FILENO
#define STDOUT_FILENO 1
#define STDERR_FILENO 2
#endif
// The mode in which `access` asks only whether the file exists.
#define F_OK 0

#endif
