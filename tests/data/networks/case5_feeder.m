function mpc = case5_feeder
%CASE5_FEEDER  A made-up 11 kV feeder in ohms and kVA, with one open tie.
mpc.version = '2';
mpc.baseMVA = 50/5;

%	bus_i	type	Pd	Qd	Gs	Bs	area	Vm	Va	baseKV	zone	Vmax	Vmin
mpc.bus = [ %% Pd holds kVA
	1	3	0	0	0	0	1	1	0	11	1	1.1	0.9;
	2	1	500	0	0	0	1	1	0	11	1	1.1	0.9;
	3	1	750	0	0	0.2	1	1	0	11	1	1.1	0.9;
	40	1	1000/4	0	0	0	1	1	0	11	1	1.1	0.9;
	5	1	400	0	0	0	1	1	0	11	1	1.1	0.9;
];

%	bus	Pg	Qg	Qmax	Qmin	Vg	mBase	status	Pmax	Pmin
mpc.gen = [
	1	0	0	10	-10	1.02	100	1	10	0;
	5	0.1	0.02	10	-10	1	100	1	10	0;
];

%	fbus	tbus	r	x	b	rateA	rateB	rateC	ratio	angle	status
mpc.branch = [
	1	2	0.5	0.4	0	4	0	0	0	0	1;
	2	3	1.2	0.8	0	0	0	0	0	0	1;
	3	40	0.9	0.5	0	0	0	0	0	0	1;
	2	5	1.5	1.1	0	0	0	0	0	0	1;
	40	5	2	2	0	0	0	0	0	0	0;
];

mpc.bus_name = {'Substation'; 'Mill'; 'St John''s (50% share)'; 'Farm'; 'Quarry'};

[PQ, PV, REF, NONE, BUS_I, BUS_TYPE, PD, QD, GS, BS, BUS_AREA, VM, ...
    VA, BASE_KV] = idx_bus;
[F_BUS, T_BUS, BR_R, BR_X] = idx_brch;
ohms = mpc.bus(1, BASE_KV)^2 / mpc.baseMVA;
mpc.branch(:, [BR_R BR_X]) = mpc.branch(:, [BR_R BR_X]) / ohms;
pf = 0.8;
mpc.bus(:, QD) = mpc.bus(:, PD) * sin(acos(pf)) / 1e3;
mpc.bus(:, PD) = mpc.bus(:, PD) * pf / 1e3;
