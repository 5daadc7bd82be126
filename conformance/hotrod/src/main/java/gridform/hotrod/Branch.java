package gridform.hotrod;

import javax.transaction.xa.XAResource;
import javax.transaction.xa.Xid;

import jakarta.transaction.Transaction;

import org.infinispan.commons.tx.TransactionImpl;

/** The client's part in an XA transaction, for a test to drive in place of the transaction manager. */
record Branch(XAResource resource, Xid xid) {
   Branch(Transaction tx) {
      this(((TransactionImpl) tx).getEnlistedResources().iterator().next(), ((TransactionImpl) tx).getXid());
   }
}
