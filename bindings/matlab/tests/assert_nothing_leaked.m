function assert_nothing_leaked(before)
%ASSERT_NOTHING_LEAKED Compare with earlier HOLDINGS.

% Less than one vector of ABANDON_SOLVE, and several times what Octave itself keeps during a test.
allocated_margin = 0.5;
% For memory that does not come from the allocator. It is wide, since the system may fill a whole huge page for one byte.
resident_margin = 40;
% A thread stays listed for a moment after it is joined.
seconds_to_wait = 10;

started = tic;
after = holdings;
while after.threads > before.threads && toc(started) < seconds_to_wait
    pause(0.01);
    after = holdings;
end
assert(~(after.threads > before.threads), '%d threads leaked', after.threads - before.threads);
assert(~(after.allocated > before.allocated + allocated_margin), '%.1f MB leaked', after.allocated - before.allocated);
assert(~(after.resident > before.resident + resident_margin), '%.0f MB more are resident', ...
    after.resident - before.resident);
assert(~mislocked('trs'), 'a solver is still kept');
end
