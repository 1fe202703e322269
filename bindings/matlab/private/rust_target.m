function target = rust_target(architecture, compiler)
%RUST_TARGET The Rust target whose static library a mex file can link.
%   ARCHITECTURE is MATLAB's COMPUTER('arch'), or Octave's COMPUTER. Both say what the program was built for, which on
%   macOS need not be the processor that it runs on. COMPILER is the name of MATLAB's C compiler.
%
%   TARGET has the fields cpu, system ('linux', 'macos', 'mingw', 'msvc' or 'other') and triple.

matlab_hosts = struct('glnxa64', 'x86_64-linux', 'maci64', 'x86_64-darwin', 'maca64', 'aarch64-darwin', ...
    'win64', 'x86_64-msvc');
if isfield(matlab_hosts, architecture)
    architecture = matlab_hosts.(architecture);
end
if ~isempty(regexpi(compiler, 'mingw', 'once'))
    architecture = strrep(architecture, 'msvc', 'mingw');
end

target = struct('cpu', strrep(strtok(architecture, '-'), 'arm64', 'aarch64'), 'system', 'other', ...
    'triple', architecture);
systems = {
    'linux$|linux-gnu$', 'linux', 'unknown-linux-gnu'
    'darwin', 'macos', 'apple-darwin'
    'mingw', 'mingw', 'pc-windows-gnu'
    'msvc', 'msvc', 'pc-windows-msvc'};
for k = 1:size(systems, 1)
    if ~isempty(regexp(architecture, systems{k, 1}, 'once'))
        target.system = systems{k, 2};
        target.triple = [target.cpu '-' systems{k, 3}];
    end
end
end
