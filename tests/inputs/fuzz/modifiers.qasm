OPENQASM 3.0;
gate root a { pow(0.5) @ x a; }
gate own(t) a, b { root a; gphase(t); barrier a; inv @ rz(t / 2) b; ctrl @ z a, b; }
qubit[3] q;
bit[3] c;
negctrl @ x q[0], q[1];
ctrl(2) @ inv @ s q[0], q[1], q[2];
pow(-2) @ own(pi) q[1], q[2];
ctrl @ own(+pi) q[0], q[1], q[2];
pow(0.5) @ swap q[0], q[2];
inv @ U(pi / 2, 0, pi) q[0];
ecr q[0], q[1];
ms(0, pi, pi / 2) q[1], q[2];
c[2] = measure q[2];
