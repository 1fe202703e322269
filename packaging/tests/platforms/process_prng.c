// bcryptprimitives.dll for Wine 8, which lacks it. Rust's standard library takes its random numbers from there.

#include <windows.h>

// RtlGenRandom, by the name that advapi32.dll exports.
BOOLEAN WINAPI SystemFunction036(PVOID buffer, ULONG length);

__declspec(dllexport) BOOL WINAPI ProcessPrng(PBYTE buffer, SIZE_T length) {
  return length <= MAXDWORD && SystemFunction036(buffer, (ULONG)length);
}
