import { connect } from "node:tls";
import type { Peer } from "../model/consortium.js";
import { hostOf, portOf } from "../model/endpoints.js";
import { fingerprintOf } from "../pki/certificates.js";
import type { KeyPair } from "../pki/types.js";

const HANDSHAKE_TIMEOUT_MS = 3000;

/** A frozen node completes no handshake, and one that waits for its new certificate still shows the old one. */
function answersAsPinned(peer: Peer, { cert, key }: KeyPair): Promise<boolean> {
  return new Promise((resolve) => {
    const target = { host: hostOf(peer), port: portOf(peer), servername: peer.serverName, ALPNProtocols: ["h2"] };
    const socket = connect({ ...target, ca: peer.tlsRoot, cert, key });
    const end = (answer: boolean) => {
      clearTimeout(timer);
      socket.destroy();
      resolve(answer);
    };
    const timer = setTimeout(() => end(false), HANDSHAKE_TIMEOUT_MS);
    socket.on("error", () => end(false));
    socket.once("secureConnect", () => {
      const shown = fingerprintOf(socket.getPeerX509Certificate()?.toString() ?? "");
      end(shown === (peer.pin ?? shown));
    });
  });
}

/** The parties of which one of these nodes does not answer. */
export async function absentParties(peers: readonly Peer[], tls: KeyPair): Promise<number[]> {
  const answers = await Promise.all(peers.map((peer) => answersAsPinned(peer, tls)));
  return [...new Set(peers.filter((_, index) => !answers[index]).map(({ partyId }) => partyId))];
}
