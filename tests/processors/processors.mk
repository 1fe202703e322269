# Two ranks on different x86 processors, which qemu emulates. Haswell has AVX2 and FMA but not AVX-512, and
# Nehalem has none of them.

PROCESSORS_RANK := $(BUILD)/processors-rank

$(PROCESSORS_RANK): tests/processors/rank.c include/trs.h $(LIBTRS) | $(BUILD)
	$(CC) $(TRS_CFLAGS) $(CFLAGS) $< -o $@ $(LDFLAGS) $(TRS_LIBS)

# $(call two_ranks,WRAPPER_OF_RANK_0,WRAPPER_OF_RANK_1,agree or refuse).
two_ranks = rm -f $<.pipe && mkfifo $<.pipe && bash -o pipefail -c '$(1) $< 0 $(3) <$<.pipe | $(2) $< 1 $(3) >$<.pipe'
# Without check=off, qemu lists each feature that it cannot emulate.
on_cpu = qemu-x86_64 -cpu $(1),check=off

.PHONY: test-processors
test:: test-processors

test-processors: $(PROCESSORS_RANK)
ifneq ($(shell uname -sm),Linux x86_64)
	@echo "left out ranks on different processors: the test is for x86-64 Linux"
else ifeq ($(call have,qemu-x86_64),)
	@$(call skip,ranks on different processors,qemu-user)
else
	$(call two_ranks,,$(call on_cpu,Haswell),$$(grep -qw avx2 /proc/cpuinfo && echo agree || echo refuse))
	$(call two_ranks,$(call on_cpu,Haswell),$(call on_cpu,Nehalem),refuse)
endif
