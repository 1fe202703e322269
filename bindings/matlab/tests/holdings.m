function held = holdings
%HOLDINGS The threads of this process and its resident megabytes, or NaN where /proc does not tell.

held = struct('threads', NaN, 'megabytes', NaN);
if exist('/proc/self/status', 'file')
    status = fileread('/proc/self/status');
    number_after = @(label) sscanf(status(strfind(status, label) + numel(label):end), '%d', 1);
    held = struct('threads', number_after('Threads:'), 'megabytes', number_after('VmRSS:') / 1024);
end
end
