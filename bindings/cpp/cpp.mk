# The tests and the example of trs.hpp.

CPP_BUILD := $(BUILD)/cpp
CPP_FLAGS := -std=c++17 -g $(WARNINGS) -Wconversion -Wsign-conversion -Wold-style-cast -Iinclude -pthread
CPP_HEADERS := include/trs.h $(wildcard include/*.hpp)
CPP_TESTS := $(patsubst bindings/cpp/tests/%.cpp,$(CPP_BUILD)/%.o,$(wildcard bindings/cpp/tests/*.cpp))

# As system headers, since Eigen does not compile cleanly under these warnings.
EIGEN_FLAGS := $(patsubst -I%,-isystem %,$(shell pkg-config --cflags eigen3 2>/dev/null))
ifeq ($(EIGEN_FLAGS),)
CPP_TESTS := $(filter-out %/eigen.o %/eigen_header.o %/eigen_dense.o,$(CPP_TESTS))
endif
$(CPP_BUILD)/eigen.o $(CPP_BUILD)/eigen_header.o $(CPP_BUILD)/eigen_dense.o: CPP_FLAGS += $(EIGEN_FLAGS)

.PHONY: test-cpp valgrind-cpp
test:: test-cpp
valgrind:: valgrind-cpp

ifeq ($(call have,$(CXX)),)
test-cpp valgrind-cpp:
	@$(call skip,the C++ tests,$(CXX))
else
test-cpp: $(CPP_BUILD)/tests $(CPP_BUILD)/example $(CPP_BUILD)/no_heap
	$(CPP_BUILD)/tests
	$(CPP_BUILD)/no_heap
	$(CPP_BUILD)/example
	@$(if $(EIGEN_FLAGS),:,$(call skip,the C++ tests with Eigen,Eigen))

valgrind-cpp: $(CPP_BUILD)/tests
	$(VALGRIND) $<
endif

$(CPP_BUILD)/%.o: bindings/cpp/tests/%.cpp bindings/cpp/tests/problems.hpp $(CPP_HEADERS)
	@mkdir -p $(@D)
	$(CXX) $(CPP_FLAGS) -c $< -o $@

$(CPP_BUILD)/tests: $(CPP_TESTS) | $(LIBTRS)
	$(CXX) $(CPP_FLAGS) $^ $(TRS_LIBS) -o $@

# A program of its own, because it replaces operator new.
$(CPP_BUILD)/no_heap: bindings/cpp/tests/no_heap/main.cpp $(CPP_HEADERS) | $(LIBTRS)
	@mkdir -p $(@D)
	$(CXX) $(CPP_FLAGS) -O2 $(if $(EIGEN_FLAGS),-DHAS_EIGEN $(EIGEN_FLAGS)) $< $(TRS_LIBS) -o $@

# Optimised, and as C++20: each brings warnings of its own.
$(CPP_BUILD)/example: bindings/cpp/example.cpp $(CPP_HEADERS) | $(LIBTRS)
	@mkdir -p $(@D)
	$(CXX) $(CPP_FLAGS) -O2 -std=c++20 $< $(TRS_LIBS) -o $@
