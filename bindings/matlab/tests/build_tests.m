function tests = build_tests
%BUILD_TESTS What the build functions choose on each platform. They need bindings/matlab/private on the path.

tests = {@the_target_follows_the_compiler; @each_compiler_gets_its_archive; ...
    @an_archive_for_another_machine_is_passed_over; @the_drop_in_comes_with_its_own_library; ...
    @a_missing_archive_names_the_command; @the_list_of_native_libraries; @the_link_line; @bad_folders};
end

function target = mingw
target = rust_target('win64', 'MinGW64 Compiler (C)');
end

function target = msvc
target = rust_target('win64', 'Microsoft Visual C++ 2022 (C)');
end

function the_target_follows_the_compiler
hosts = {
    'win64', 'MinGW64 Compiler (C)', 'x86_64-pc-windows-gnu'
    'win64', 'Microsoft Visual C++ 2022 (C)', 'x86_64-pc-windows-msvc'
    'win64', 'Intel oneAPI 2023 for C with Microsoft Visual Studio 2022', 'x86_64-pc-windows-msvc'
    'maci64', 'Xcode with Clang', 'x86_64-apple-darwin'
    'maca64', 'Xcode with Clang', 'aarch64-apple-darwin'
    'glnxa64', 'gcc', 'x86_64-unknown-linux-gnu'
    'x86_64-pc-linux-gnu', '', 'x86_64-unknown-linux-gnu'
    'aarch64-unknown-linux-gnu', '', 'aarch64-unknown-linux-gnu'
    'x86_64-w64-mingw32', '', 'x86_64-pc-windows-gnu'
    'arm64-apple-darwin23.0.0', '', 'aarch64-apple-darwin'
    'x86_64-unknown-freebsd', '', 'x86_64-unknown-freebsd'};
for k = 1:size(hosts, 1)
    target = rust_target(hosts{k, 1:2});
    assert(strcmp(target.triple, hosts{k, 3}), '%s gives %s', hosts{k, 1}, target.triple);
end
end

function each_compiler_gets_its_archive
[root, remove] = make_tree('target/release/trs.lib', 'COFF', ...
    'target/x86_64-pc-windows-gnu/release/libtrs.a', 'COFF'); %#ok<ASGLU>
assert_finds(root, msvc, {'trs'}, {'target/release/trs.lib'});
assert_finds(root, mingw, {'trs'}, {'target/x86_64-pc-windows-gnu/release/libtrs.a'});
[root, remove] = make_tree('lib/trs.lib', 'COFF', 'lib/trs_static.lib', 'COFF', 'lib/libtrs.a', 'COFF'); %#ok<ASGLU>
assert_finds(root, msvc, {'trs'}, {'lib/trs_static.lib'});
assert_finds(root, mingw, {'trs'}, {'lib/libtrs.a'});
end

function an_archive_for_another_machine_is_passed_over
[root, remove] = make_tree('target/release/libtrs.a', 'Mach-O arm', ...
    'target/x86_64-apple-darwin/release/libtrs.a', 'Mach-O intel', 'lib64/libtrs.a', 'ELF'); %#ok<ASGLU>
assert_finds(root, rust_target('maca64', ''), {'trs'}, {'target/release/libtrs.a'});
assert_finds(root, rust_target('maci64', ''), {'trs'}, {'target/x86_64-apple-darwin/release/libtrs.a'});
assert_finds(root, rust_target('glnxa64', ''), {'trs'}, {'lib64/libtrs.a'});
assert_raises('test:build', 'holds code for x86_64 (ELF)', @() search(root, mingw, {'trs'}));
assert_raises('test:build', 'holds code for x86_64 (ELF)', @() search(root, rust_target('aarch64-linux', ''), {'trs'}));
[root, remove] = make_tree('lib/libtrs.a', 'unknown'); %#ok<ASGLU>
assert_finds(root, rust_target('maci64', ''), {'trs'}, {'lib/libtrs.a'});
end

function the_drop_in_comes_with_its_own_library
[root, remove] = make_tree('lib/trs_static.lib', 'COFF', 'lib/trs_gltr_static.lib', 'COFF', 'lib/libtrs.a', 'COFF', ...
    'target/release/libtrs.a', 'COFF', 'target/make/gltr/libtrs_gltr.a', 'COFF'); %#ok<ASGLU>
assert_finds(root, msvc, {'trs_gltr', 'trs'}, {'lib/trs_gltr_static.lib', 'lib/trs_static.lib'});
assert_finds(root, mingw, {'trs_gltr', 'trs'}, {'target/make/gltr/libtrs_gltr.a', 'target/release/libtrs.a'});
end

function a_missing_archive_names_the_command
[root, remove] = make_tree('target/release/trs.lib', 'COFF'); %#ok<ASGLU>
assert_raises('test:build', 'cargo build --release --target x86_64-pc-windows-gnu', @() search(root, mingw, {'trs'}));
assert_raises('test:build', 'make TARGET=x86_64-pc-windows-gnu', @() search(root, mingw, {'trs_gltr', 'trs'}));
assert_raises('test:build', 'cmake -S packaging/msvc', @() search(root, msvc, {'trs_gltr', 'trs'}));
end

function the_list_of_native_libraries
[root, remove] = make_tree('lib/libtrs.a', 'ELF'); %#ok<ASGLU>
archive = fullfile(root, 'lib', 'libtrs.a');
host = rust_target(computer, '');
assert(any(strcmp(native_libraries(archive, host, 'test:build'), '-lc')), 'rustc was not asked');

unknown = rust_target('nothing-darwin', '');
lastwarn('');
evalc('words = native_libraries(archive, unknown, ''test:build'');');
[~, identifier] = lastwarn;
assert(isempty(words) && strcmp(identifier, 'test:build'));

write_file([archive '.libs'], sprintf('ntdll.lib  /defaultlib:msvcrt\r\n'));
assert(isequal(native_libraries(archive, host, 'test:build'), {'ntdll.lib', '/defaultlib:msvcrt'}));
end

function the_link_line
archives = {'C:\my trs\libtrs_gltr.a', 'C:\my trs\libtrs.a'};
assert(isequal(link_arguments(false, mingw, archives, {'-lws2_32', '-lntdll'}), ...
    {'LINKLIBS=$LINKLIBS "C:\my trs\libtrs_gltr.a" "C:\my trs\libtrs.a" -lws2_32 -lntdll', ...
    'CFLAGS=$CFLAGS -std=gnu99'}));
assert(isequal(link_arguments(false, msvc, {'trs.lib'}, {'ntdll.lib'}), {'LINKLIBS=$LINKLIBS "trs.lib" ntdll.lib'}));
assert(isequal(link_arguments(true, rust_target('maca64', ''), {'libtrs.a'}, {'-liconv'}), {'libtrs.a', '-liconv'}));
end

function bad_folders
[root, remove] = make_tree('include/trs.h', 'unknown'); %#ok<ASGLU>
assert_raises('trs:build', 'cargo build --release', @() trs_build(root));
assert_raises('galahad_gltr:build', 'libtrs_gltr.a', @() galahad_gltr_build(root));
assert_raises('trs:build', 'trs.h does not exist', @() trs_build(fullfile(root, 'include')));
assert_raises('trs:build', 'text', @() trs_build(1));
end

function archives = search(root, target, libraries)
archives = find_archives(libraries, library_folders(root, target), target, 'test:build');
end

function assert_finds(root, target, libraries, expected)
found = search(root, target, libraries);
assert(isequal(found, fullfile(root, expected)), 'for %s, found %s', target.triple, strjoin(found, ' and '));
end

function [root, remove] = make_tree(varargin)
% A temporary folder that holds an archive for each pair of a path and a kind of object file.
root = tempname;
remove = onCleanup(@() remove_tree(root));
for k = 1:2:nargin
    file = fullfile(root, varargin{k});
    [~] = mkdir(fileparts(file));
    write_file(file, archive_of(varargin{k + 1}));
end
end

function remove_tree(root)
confirm_recursive_rmdir(false, 'local');
rmdir(root, 's');
end

function bytes = archive_of(kind)
% A table of symbols, of odd size, and the start of one object file.
gnu = @(object) [member('/', 'odd'), member('//', 'a_long_name.o/'), member('/0', object)];
apple = @(object) [member('#1/9', '__.SYMDEFxx'), member('#1/4', [double('ab.o'), object])];
switch kind
    case 'ELF'
        members = gnu([127, double('ELF'), zeros(1, 14), 62, 0]);
    case 'COFF'
        members = gnu([100, 134, zeros(1, 18)]);
    case 'Mach-O intel'
        members = apple([207, 250, 237, 254, 7, 0, 0, 1, zeros(1, 12)]);
    case 'Mach-O arm'
        members = apple([207, 250, 237, 254, 12, 0, 0, 1, zeros(1, 12)]);
    otherwise
        members = gnu(zeros(1, 20));
end
bytes = [double(sprintf('!<arch>\n')), members];
end

function bytes = member(name, contents)
padding = repmat(10, 1, mod(numel(contents), 2));
bytes = [double(sprintf('%-48s%-10d`\n', name, numel(contents))), double(contents), padding];
end

function write_file(name, bytes)
file = fopen(name, 'w');
fwrite(file, bytes);
fclose(file);
end
