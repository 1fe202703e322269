function w = lstrs_product(v, Hpar)
%LSTRS_PRODUCT A routine in the form that LSTRS calls, in a file so that it can be given by name.

w = Hpar(1).matrix * v;
end
