function mpc = edits(scale)
%{
a block comment
%}
define_constants;
[~, PV, REF] = idx_bus;
if nargin < 1 || isempty(scale), scale = 1.5e0; elseif ~scale, return; else scale = 2; end
mpc = struct('version', '2', 'baseMVA', 100);
mpc.bus = [1 3 0 0; 2, 1, 90/2 -sqrt(3) ... continued
  ; 3 1 .5 1d2];
mpc.gen = [ones(2, 1) * [1 Inf], (1:2)'];
mpc.branch = [1 2 0.1; 2 3 NaN];
mpc.bus_name = {'O''Hara', "b"; 'c' 4};
mpc.bus_name{2} = sprintf('%d', 1);
k = find(isinf(mpc.gen(:, 2)) & mpc.gen(:, end) >= 1, 2);
mpc.gen(k, [2 3]) = mpc.gen(k, 3:-1:2) .^ 2 / scale;
mpc.gen(end + 1, :) = max(mpc.gen, [], 1);
[n, m] = size(mpc.bus);
for i = 1:n
    if mod(i, 2) == 0 && any(ismember(i, k)), continue; end
    mpc.bus(i, PD) = sum(mpc.bus(:)) - 2^-1;
end
mpc.branch(isnan(mpc.branch(:, 3)), :) = [];
mpc.gencost = repmat([2 0 0 2 10 0], numel(k), 1);
mpc.dcline(2).a = true(2);
clear k
end
