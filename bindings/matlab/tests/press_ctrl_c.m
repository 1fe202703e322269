function nothing = press_ctrl_c
%PRESS_CTRL_C Send this Octave process the signal of Ctrl-C, and wait for it to land.

global interrupts_sent
interrupts_sent = interrupts_sent + 1;
kill(getpid(), SIG().INT);
started = tic;
while toc(started) < 20
end
interrupts_sent = NaN;
nothing = [];
end
