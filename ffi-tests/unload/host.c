// Loads a plug-in that uses trs, takes every route through it, and checks that unloading it unmaps the
// library while this thread lives on: host PLUGIN

#ifdef _WIN32
#define WIN32_LEAN_AND_MEAN
#include <windows.h>
#else
#include <dlfcn.h>
#endif
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void require(bool holds, const char *what) {
  if (holds) return;
  fprintf(stderr, "%s: failed: %s\n", __FILE__, what);
  exit(EXIT_FAILURE);
}

typedef void (*Function)(void);

#ifdef _WIN32
static void *load(const char *path) { return LoadLibraryA(path); }
static Function find(void *plugin, const char *name) { return (Function)GetProcAddress(plugin, name); }
static bool unload(void *plugin) { return FreeLibrary(plugin); }
static bool is_mapped(void) { return GetModuleHandleA("trs.dll") != NULL; }
#else
static void *load(const char *path) { return dlopen(path, RTLD_NOW); }

static Function find(void *plugin, const char *name) {
  void *symbol = dlsym(plugin, name);
  Function function;
  // ISO C has no cast from an object pointer to a function pointer.
  memcpy(&function, &symbol, sizeof symbol);
  return function;
}

static bool unload(void *plugin) { return dlclose(plugin) == 0; }

static bool is_mapped(void) {
  char line[4096];
  bool found = false;
  FILE *maps = fopen("/proc/self/maps", "r");
  require(maps != NULL, "the list of mappings can be read");
  while (fgets(line, sizeof line, maps)) found = found || strstr(line, "/libtrs.so");
  fclose(maps);
  return found;
}
#endif

int main(int count, char **arguments) {
  require(count == 2, "there is one argument");
  // The second round shows that the library also works when it is loaded again.
  for (int round = 0; round < 2; round++) {
    void *plugin = load(arguments[1]);
    require(plugin != NULL && is_mapped(), "loading maps the library");
    Function follow_every_route = find(plugin, "follow_every_route");
    require(follow_every_route != NULL, "the plug-in has the routes");
    follow_every_route();
    require(unload(plugin) && !is_mapped(), "unloading unmaps the library");
  }
  return EXIT_SUCCESS;
}
