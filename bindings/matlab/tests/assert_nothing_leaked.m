function assert_nothing_leaked(before)
%ASSERT_NOTHING_LEAKED Compare with earlier HOLDINGS. One solver of ABANDON_SOLVE holds some 10 MB.

after = holdings;
assert(~(after.threads > before.threads), '%d threads leaked', after.threads - before.threads);
assert(~(after.megabytes > before.megabytes + 40), '%.0f MB leaked', after.megabytes - before.megabytes);
assert(~mislocked('trs'), 'a solver is still kept');
end
