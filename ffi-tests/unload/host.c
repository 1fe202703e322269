// Loads a plug-in that uses trs, takes every route through it, and checks that dlclose unmaps the
// library while this thread lives on: host PLUGIN

#include <dlfcn.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void require(bool holds, const char *what) {
  if (holds) return;
  fprintf(stderr, "%s: failed: %s\n", __FILE__, what);
  exit(EXIT_FAILURE);
}

static bool is_mapped(void) {
  char line[4096];
  bool found = false;
  FILE *maps = fopen("/proc/self/maps", "r");
  require(maps != NULL, "the list of mappings can be read");
  while (fgets(line, sizeof line, maps)) found = found || strstr(line, "/libtrs.so");
  fclose(maps);
  return found;
}

int main(int count, char **arguments) {
  require(count == 2, "there is one argument");
  // The second round shows that the library also works when it is loaded again.
  for (int round = 0; round < 2; round++) {
    void *plugin = dlopen(arguments[1], RTLD_NOW);
    require(plugin != NULL && is_mapped(), "dlopen maps the library");
    void *symbol = dlsym(plugin, "follow_every_route"), (*follow_every_route)(void);
    require(symbol != NULL, "the plug-in has the routes");
    // ISO C has no cast from an object pointer to a function pointer.
    memcpy(&follow_every_route, &symbol, sizeof symbol);
    follow_every_route();
    require(dlclose(plugin) == 0 && !is_mapped(), "dlclose unmaps the library");
  }
  return EXIT_SUCCESS;
}
