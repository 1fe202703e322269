# `cargo test` builds and runs the harness. These rules add what needs the release build.

$(BUILD)/harness: $(wildcard ffi-tests/*.[ch]) include/trs.h $(LIBTRS) | $(BUILD)
	$(CC) $(TRS_CFLAGS) $(CFLAGS) -g -pthread $(filter %.c,$^) -o $@ $(LDFLAGS) $(TRS_LIBS)

.PHONY: valgrind-c test-process test-static-link

# The same sources as a plug-in, for a host that does not itself link the library.
$(BUILD)/harness.so: $(wildcard ffi-tests/*.[ch]) include/trs.h $(LIBTRS) | $(BUILD)
	$(CC) $(TRS_CFLAGS) $(CFLAGS) -shared -fPIC -pthread $(filter %.c,$^) -o $@ $(LDFLAGS) $(TRS_LIBS)

$(BUILD)/unload: ffi-tests/unload/host.c | $(BUILD)
	$(CC) $(TRS_CFLAGS) $(CFLAGS) -pthread $< -o $@ $(LDFLAGS) -ldl

# What the library asks of the host's process. Only Linux limits the address space and lists the mappings.
test:: test-process
test-process: $(BUILD)/harness $(BUILD)/harness.so $(BUILD)/unload
	$(BUILD)/harness stack
ifeq ($(SYSTEM),linux)
	$(BUILD)/harness address_space
	$(BUILD)/unload $(BUILD)/harness.so
endif

# Not the group `memory`, whose limit would bind valgrind itself, nor `floating_point`, whose traps it lacks.
# `curvature` and `sequences` would take many minutes; the C++ and Fortran tests make the same calls under valgrind.
valgrind:: valgrind-c
valgrind-c: $(BUILD)/harness
	$(VALGRIND) --fair-sched=yes $< arguments operators solutions statuses reports reverse reentrancy threads ranks border \
	  analysis sizes least_squares rectangular dense

# The documented line links libtrs.a, into a dynamic program and into a static one.
STATIC_LINK = $(CC) $(TRS_CFLAGS) examples-c/one_call.c $(LIBDIR)/libtrs.a $(TRS_STATIC_LIBS) -o $(BUILD)/static_link

test:: test-static-link
test-static-link: $(NATIVE_LIBS) | $(BUILD)
	$(STATIC_LINK) && $(BUILD)/static_link > /dev/null
ifeq ($(shell $(CC) -print-file-name=libc.a),libc.a)
	@$(call skip,the fully static link,a static C library)
else
	$(STATIC_LINK) -static 2> $(BUILD)/static_link.log || { cat $(BUILD)/static_link.log; exit 1; }
	$(BUILD)/static_link > /dev/null
endif
