function plot(y)
%PLOT Stands in for the real one, where there is no display.

fprintf('%d points; ', numel(y));
end
