OPENQASM 3.0;
include "stdgates.inc";
const int n = 3;
gate pair(t) a, b { rz(t / 2) a; cx a, b; gphase(pi); }
qubit[n] q;
bit[n] c;
bit flag;
for int i in [0:1:n - 2] { pair(pi) q[i], q[i + 1]; }
for uint j in {0, 2} { h q[j]; }
c[1] = measure q[1];
flag = measure q[0];
if (c[1] && !flag) { reset q[1]; } else { x q[2]; }
if (c == 2) z q[2];
barrier q;
c = measure q;
