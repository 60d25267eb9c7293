OPENQASM 3.0;
qubit[4] q;
bit[2] c = "01";
bit d;
int n = 0;
while (n < 2) { h q[3]; n += 1; }
while (c != 0) { reset q[0:2]; h q[0]; cx q[0], q[1]; c[0] = measure q[2]; if (c[0]) x q[1]; }
while (true) { reset q[2]; h q[2]; d = measure q[2]; if (d) break; }
for int i in [0:1] { c[1] = measure q[3]; if (!c[1]) continue; reset q[3]; }
