// What Microsoft's msvcrt.lib puts into every program and DLL, and Wine's import libraries lack.

#include <windows.h>

#pragma comment(lib, "winecrt0")
#pragma comment(lib, "ntdll")

// The loader's description of thread-local data. The linker sorts sections by the name after the $, so each of these
// pairs brackets what the other objects contribute.
#pragma section(".tls", read, write)
#pragma section(".tls$ZZZ", read, write)
#pragma section(".CRT$XLA", read)
#pragma section(".CRT$XLZ", read)
__declspec(allocate(".tls")) char data_start;
__declspec(allocate(".tls$ZZZ")) char data_end;
__declspec(allocate(".CRT$XLA")) const PIMAGE_TLS_CALLBACK before_callbacks = NULL;
__declspec(allocate(".CRT$XLZ")) const PIMAGE_TLS_CALLBACK after_callbacks = NULL;

ULONG _tls_index;
const IMAGE_TLS_DIRECTORY _tls_used = {
    .StartAddressOfRawData = (ULONG_PTR)&data_start,
    .EndAddressOfRawData = (ULONG_PTR)&data_end,
    .AddressOfIndex = (ULONG_PTR)&_tls_index,
    .AddressOfCallBacks = (ULONG_PTR)(&before_callbacks + 1),
};

// A Rust panic is a C++ exception, whose type names the virtual table of type_info. Nothing calls through it.
const void *const type_info_table __asm__("??_7type_info@@6B@") = NULL;

BOOL WINAPI _DllMainCRTStartup(HINSTANCE library, DWORD reason, LPVOID reserved) {
  (void)library, (void)reason, (void)reserved;
  return TRUE;
}

int _crt_atexit(void (*function)(void));

static int call_at_exit(void (*function)(void)) { return _crt_atexit(function); }

// Wine's header declares atexit as an import, which is called through a pointer of this name.
int (*const __imp_atexit)(void (*)(void)) = call_at_exit;
