function [object_format, cpu] = archive_machine(archive)
%ARCHIVE_MACHINE The format and the processor of the first object file in a static library.
%   Both are '' unless that is ELF, Mach-O or COFF, for x86_64 or aarch64.

object_format = '';
cpu = '';
file = fopen(archive, 'r');
if file < 0
    return
end
close_file = onCleanup(@() fclose(file));
if ~strcmp(read_text(file, 8), sprintf('!<arch>\n'))
    return
end

% A member's header is text, with its name and its size in these columns. Members start at even offsets.
header_size = 60;
name_columns = 1:16;
size_columns = 49:58;
while true
    header = read_text(file, header_size);
    if numel(header) < header_size || ~(str2double(header(size_columns)) >= 0)
        return
    end
    name = strtrim(header(name_columns));
    next_member = ftell(file) + 2 * ceil(str2double(header(size_columns)) / 2);
    % Apple's ar puts a long name in front of the contents, and its length in the header.
    if strncmp(name, '#1/', 3)
        name = read_text(file, sscanf(name, '#1/%d'));
    end
    % The tables of symbols and of long names come first.
    if isempty(regexp(name, '^(/$|//$|/SYM64/|/<|__\.SYMDEF)', 'once'))
        [object_format, cpu] = object_machine(sprintf('%02x', fread(file, 20, 'uint8')));
        return
    end
    if fseek(file, next_member, 'bof') ~= 0
        return
    end
end
end

function text = read_text(file, count)
text = char(fread(file, [1, count], 'uint8'));
end

function [object_format, cpu] = object_machine(bytes)
% The first bytes of each kind, in hexadecimal: ELF's magic number and e_machine, Mach-O's magic number and cputype,
% and COFF's Machine.
kinds = {
    '^7f454c46.{28}3e00', 'ELF', 'x86_64'
    '^7f454c46.{28}b700', 'ELF', 'aarch64'
    '^cffaedfe07000001', 'Mach-O', 'x86_64'
    '^cffaedfe0c000001', 'Mach-O', 'aarch64'
    '^6486', 'COFF', 'x86_64'
    '^64aa', 'COFF', 'aarch64'};
matches = ~cellfun(@isempty, regexp(bytes, kinds(:, 1), 'once'));
found = [kinds(matches, 2:3); {'', ''}];
[object_format, cpu] = found{1, :};
end
