function title(words, varargin)
%TITLE Stands in for the real one, where there is no display.

fprintf('%s', words);
end
