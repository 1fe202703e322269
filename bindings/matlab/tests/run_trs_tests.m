function run_trs_tests(varargin)
%RUN_TRS_TESTS Run these lists of tests, or with no argument those of the mex function. Any failure is an error.

if nargin == 0
    tests = [interface_tests; problem_tests; least_squares_tests; outer_loop_tests; lstrs_tests; manopt_tests; ...
        batch_tests; cleanup_tests];
else
    tests = vertcat(varargin{:});
end
failures = 0;
for k = 1:numel(tests)
    try
        tests{k}();
    catch failure
        failures = failures + 1;
        lines = sprintf(' %d', failure.stack.line);
        fprintf(2, 'FAILED: %s, at lines%s: %s\n', func2str(tests{k}), lines, failure.message);
    end
end
fprintf('MATLAB: %d of %d tests passed\n', numel(tests) - failures, numel(tests));
assert(failures == 0, 'some tests failed');
end
