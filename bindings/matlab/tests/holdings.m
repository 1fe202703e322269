function held = holdings
%HOLDINGS The threads of this process, and its allocated and resident megabytes. Each is NaN if the system does not tell.

% The heap is trimmed first. Otherwise glibc keeps tens of freed megabytes resident, or none, as the blocks happen to lie.
held = struct('allocated', trim_heap, 'resident', NaN, 'threads', NaN);
if exist('/proc/self/status', 'file')
    status = fileread('/proc/self/status');
    number_after = @(label) sscanf(status(strfind(status, label) + numel(label):end), '%d', 1);
    held.resident = number_after('VmRSS:') / 1024;
    held.threads = number_after('Threads:');
end
end
