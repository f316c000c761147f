package main

import (
	"context"
	"errors"
	"fmt"
	"strconv"

	"github.com/hyperledger-labs/fabric-smart-client/platform/fabric"
	"github.com/hyperledger-labs/fabric-smart-client/platform/fabric/driver"
	"github.com/hyperledger-labs/fabric-smart-client/platform/fabric/services/endorser"
	"github.com/hyperledger-labs/fabric-smart-client/platform/fabricx/core/finality"
	"github.com/hyperledger-labs/fabric-smart-client/platform/view/view"
)

const (
	namespace    = "limits"
	highestLimit = 1000
)

// SetLimit writes a customer's limit, has it endorsed, and waits until it is final. Its result is the transaction's id.
type SetLimit struct {
	Customer  string
	Amount    uint64
	Approvers []string
}

func (s *SetLimit) Call(viewCtx view.Context) (any, error) {
	_, tx, err := endorser.NewTransaction(viewCtx)
	if err != nil {
		return nil, err
	}
	tx.SetProposal(namespace, "", "set")
	writes, err := tx.RWSet()
	if err != nil {
		return nil, err
	}
	if err := writes.SetState(namespace, s.Customer, []byte(strconv.FormatUint(s.Amount, 10))); err != nil {
		return nil, err
	}

	identities := tx.FabricNetworkService().IdentityProvider()
	endorsers := []view.Identity{identities.DefaultIdentity()}
	for _, name := range s.Approvers {
		approver, err := identities.Identity(name)
		if err != nil {
			return nil, err
		}
		endorsers = append(endorsers, approver)
	}
	if _, err := viewCtx.RunView(endorser.NewCollectEndorsementsView(tx, endorsers...)); err != nil {
		return nil, err
	}
	return tx.ID(), commit(viewCtx, tx)
}

// The sidecar tells only of what happens after it was asked, so the listener comes before the transaction is sent.
func commit(viewCtx view.Context, tx *endorser.Transaction) error {
	listeners, err := finality.GetListenerManager(viewCtx, tx.Network(), tx.Channel())
	if err != nil {
		return err
	}
	result := make(outcome, 1)
	if err := listeners.AddFinalityListener(tx.ID(), result); err != nil {
		return err
	}
	if _, err := viewCtx.RunView(endorser.NewOrderingView(tx)); err != nil {
		return err
	}
	select {
	case err := <-result:
		return err
	case <-viewCtx.Context().Done():
		return fmt.Errorf("transaction %s is not final yet, and may still commit", tx.ID())
	}
}

type outcome chan error

func (o outcome) OnStatus(_ context.Context, txID string, status int, _ string) {
	switch status {
	case driver.Valid:
		o <- nil
	case driver.Invalid:
		o <- fmt.Errorf("transaction %s did not commit", txID)
	default:
		o <- fmt.Errorf("transaction %s is not final yet, and may still commit", txID)
	}
}

// ApproveLimit answers SetLimit. It endorses only what it has read and agrees with.
type ApproveLimit struct{}

func (*ApproveLimit) Call(viewCtx view.Context) (any, error) {
	received, err := viewCtx.RunView(endorser.NewReceiveTransactionView())
	if err != nil {
		return nil, err
	}
	tx := received.(*endorser.Transaction)
	writes, err := tx.RWSet()
	if err != nil {
		return nil, err
	}
	if err := checkLimit(writes); err != nil {
		return nil, err
	}
	return viewCtx.RunView(endorser.NewEndorseView(tx))
}

func checkLimit(writes *fabric.RWSet) error {
	if len(writes.Namespaces()) != 1 || writes.NumWrites(namespace) != 1 {
		return errors.New("a transaction must write one limit and nothing else")
	}
	customer, value, err := writes.GetWriteAt(namespace, 0)
	if err != nil {
		return err
	}
	if amount, err := strconv.ParseUint(string(value), 10, 64); err != nil || amount > highestLimit {
		return fmt.Errorf("the limit of %q must be a number up to %d", customer, highestLimit)
	}
	return nil
}
