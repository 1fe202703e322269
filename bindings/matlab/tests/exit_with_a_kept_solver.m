% Octave must exit cleanly although a solver is kept to the end, here by its own function handle.
[~, ~, solver] = trs(1, 1, 1);
[~, ~] = trs(@(v) v * numel(solver), 1, 1, [], solver);
clear solver
assert(mislocked('trs'));
