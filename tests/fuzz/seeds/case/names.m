function mpc = names
mpc.baseMVA = 100;
mpc.bus = [1 3 0];
mpc.gen = [1 0; 1 0];
mpc.branch = [1 1 0];
mpc.dcline = [1 1 1];
mpc.gen_name = [{'O''Hare' 'CT' "Oil"}; {'b'; 2; 'Coal'}'];
mpc.genfuel = cellstr(char('ng', ['wind']));
